package watermain;

/** The unit of flow. It also chooses between US and metric units for all else but pressure. */
public enum FlowUnits implements Coded {
    /** Cubic feet per second. */
    CFS(0),
    /** US gallons per minute. */
    GPM(1),
    /** Million US gallons per day. */
    MGD(2),
    /** Million imperial gallons per day. */
    IMGD(3),
    /** Acre-feet per day. */
    AFD(4),
    /** Litres per second. */
    LPS(5),
    /** Litres per minute. */
    LPM(6),
    /** Million litres per day. */
    MLD(7),
    /** Cubic metres per hour. */
    CMH(8),
    /** Cubic metres per day. */
    CMD(9),
    /** Cubic metres per second. */
    CMS(10);

    private final int code;

    FlowUnits(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
