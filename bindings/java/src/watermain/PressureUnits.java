package watermain;

/** The unit of pressure. */
public enum PressureUnits implements Coded {
    /** Pounds per square inch. */
    PSI(0),
    /** Kilopascals. */
    KPA(1),
    /** Metres of the fluid. */
    METERS(2),
    /** Bar. */
    BAR(3),
    /** Feet of the fluid. */
    FEET(4);

    private final int code;

    PressureUnits(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
