package watermain;

/** A time in seconds, or a count or code that goes with the times. */
public enum TimeParameter implements Coded {
    /** The length of a run. */
    DURATION(0),
    /** The longest hydraulic step. */
    HYDRAULIC_STEP(1),
    /** The longest quality step. */
    QUALITY_STEP(2),
    /** The time for which each pattern factor holds. */
    PATTERN_STEP(3),
    /** How far into its patterns a run starts. */
    PATTERN_START(4),
    /** The time between report periods. */
    REPORT_STEP(5),
    /** The time of the first report period. */
    REPORT_START(6),
    /** The time between evaluations of the rules. */
    RULE_STEP(7),
    /** The code of the statistic that reduces the report periods to one. */
    STATISTIC(8),
    /** Read-only: the report periods written so far. */
    PERIODS(9),
    /** The time of day at the start. */
    START_CLOCK(10),
    /** The hydraulic clock. */
    HYDRAULIC_TIME(11),
    /** The quality clock. */
    QUALITY_TIME(12),
    /** Read-only: 1 once an unbalanced solution has halted the run. */
    HALTED(13),
    /** Read-only: the hydraulic step, or less if a tank fills or empties sooner. */
    NEXT_EVENT(14),
    /** Read-only: that tank's node number, or 0. */
    NEXT_EVENT_TANK(15);

    private final int code;

    TimeParameter(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
