package watermain;

/** The status of a link. */
public enum LinkStatus implements Coded {
    /** No water passes. */
    CLOSED(0),
    /** Fully open, or running. */
    OPEN(1),
    /** A valve that is governed by its setting. */
    ACTIVE(2);

    private final int code;

    LinkStatus(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
