package watermain;

/** A figure that says how the latest solution went. */
public enum RunStatistic implements Coded {
    /** The trials taken. */
    ITERATIONS(0),
    /** The relative change of flows in the last trial. */
    RELATIVE_ERROR(1),
    /** The largest head loss error. */
    MAX_HEAD_ERROR(2),
    /** The largest change of flow in the last trial. */
    MAX_FLOW_CHANGE(3),
    /** Mass out over mass in. */
    MASS_BALANCE(4),
    /** The junctions short of pressure. */
    DEFICIENT_NODES(5),
    /** The percentage of those junctions' demand that is unmet. */
    DEMAND_REDUCTION(6),
    /** The percentage of the supply that leaks. */
    LEAKAGE_LOSS(7);

    private final int code;

    RunStatistic(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
