package watermain;

/** The kind of a link. */
public enum LinkType implements Coded {
    /** A pipe with a check valve. */
    CHECK_VALVE_PIPE(0),
    /** A pipe. */
    PIPE(1),
    /** A pump. */
    PUMP(2),
    /** A pressure reducing valve. */
    PRV(3),
    /** A pressure sustaining valve. */
    PSV(4),
    /** A pressure breaker valve. */
    PBV(5),
    /** A flow control valve. */
    FCV(6),
    /** A throttle control valve. */
    TCV(7),
    /** A general purpose valve. */
    GPV(8),
    /** A positional control valve. */
    PCV(9);

    private final int code;

    LinkType(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
