package watermain;

/** What the quality solver follows. */
public enum QualityType implements Coded {
    /** Nothing. */
    NONE(0),
    /** The concentration of a substance. */
    CHEMICAL(1),
    /** The age of the water, in hours. */
    AGE(2),
    /** The percentage of the water that came from one node. */
    TRACE(3);

    private final int code;

    QualityType(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
