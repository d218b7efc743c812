package watermain;

/** The friction law of every pipe. */
public enum HeadLossFormula implements Coded {
    /** Hazen-Williams. */
    HAZEN_WILLIAMS(0),
    /** Darcy-Weisbach. */
    DARCY_WEISBACH(1),
    /** Chezy-Manning. */
    CHEZY_MANNING(2);

    private final int code;

    HeadLossFormula(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
