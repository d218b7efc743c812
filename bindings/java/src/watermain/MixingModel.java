package watermain;

/** How water mixes in a tank. */
public enum MixingModel implements Coded {
    /** One stirred volume. */
    COMPLETE(0),
    /** A stirred zone at the inlet and a stagnant one behind it. */
    TWO_COMPARTMENT(1),
    /** Plug flow: first in, first out. */
    FIFO(2),
    /** Stacked layers: last in, first out. */
    LIFO(3);

    private final int code;

    MixingModel(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
