package watermain;

/** What a link holds, in place of its own law. */
public enum Hold implements Coded {
    /** It follows its own law. */
    NONE(0),
    /** A flow from its start to its end, whichever way the head goes. */
    FLOW(1),
    /** The head at its end node. It passes no water backwards. */
    OUTLET_HEAD(2),
    /** The head at its end less that at its start. It passes no water backwards. */
    HEAD_GAIN(3);

    private final int code;

    Hold(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
