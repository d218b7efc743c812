package watermain;

/** A reason to doubt a hydraulic solution. */
public enum WarningCode implements Coded {
    /** The trials ran out before the flows settled. */
    UNBALANCED(1),
    /** The flows settled only after the trial limit, or statuses kept changing. */
    UNSTABLE(2),
    /** A junction with demand is cut off. Reported, but never returned by a solve. */
    DISCONNECTED(3),
    /** A pump cannot deliver the head or flow asked of it. */
    PUMP_SHORTFALL(4),
    /** A valve cannot hold its setting. */
    VALVE_SHORTFALL(5),
    /** A junction with demand has negative pressure. */
    NEGATIVE_PRESSURE(6);

    private final int code;

    WarningCode(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
