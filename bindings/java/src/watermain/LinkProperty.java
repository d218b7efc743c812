package watermain;

/** A value of a link. It reads 0, and ignores being set, where it has no meaning. */
public enum LinkProperty implements Coded, Variable {
    /** The diameter of a pipe or valve. */
    DIAMETER(0),
    /** The length of a pipe. */
    LENGTH(1),
    /** The roughness of a pipe. */
    ROUGHNESS(2),
    /** The minor loss coefficient. */
    MINOR_LOSS(3),
    /** At the start of a run: 0 closed, 1 open, 2 governed by its setting. */
    INITIAL_STATUS(4),
    /** At the start of a run: a pipe's roughness, a pump's speed or a valve's setting. */
    INITIAL_SETTING(5),
    /** The bulk reaction coefficient, per day. */
    BULK_COEFFICIENT(6),
    /** The wall reaction coefficient, per day. */
    WALL_COEFFICIENT(7),
    /** Computed: the flow, positive from the start node to the end node. */
    FLOW(8),
    /** Computed: the speed of the water. */
    VELOCITY(9),
    /** Computed: the head lost over the whole link; negative for a pump that lifts. */
    HEAD_LOSS(10),
    /** Now: 0 closed, 1 open, 2 governed by its setting. */
    STATUS(11),
    /** Now: a pipe's roughness, a pump's speed or a valve's setting. */
    SETTING(12),
    /** Computed: the power used or lost, in kW. */
    ENERGY(13),
    /** Computed: the mean quality of the contents. */
    QUALITY(14),
    /** The number of a pump's speed pattern. */
    SPEED_PATTERN(15),
    /** Computed: the code of the detailed status. */
    PUMP_STATE(16),
    /** Computed: the efficiency, as a fraction. */
    PUMP_EFFICIENCY(17),
    /** The rating of a constant-power pump. */
    PUMP_POWER(18),
    /** The number of a pump's head curve. */
    HEAD_CURVE(19),
    /** The number of a pump's efficiency curve. */
    EFFICIENCY_CURVE(20),
    /** A pump's own price per kWh. */
    ENERGY_PRICE(21),
    /** The number of a pump's price pattern. */
    PRICE_PATTERN(22),
    /** Read-only: 1 if a control or rule names the link. */
    IN_CONTROL(23),
    /** The number of a general purpose valve's head loss curve. */
    GPV_CURVE(24),
    /** The number of a positional control valve's capacity curve. */
    PCV_CURVE(25),
    /** Square millimetres of leaks per 100 length units. */
    LEAK_AREA(26),
    /** The growth of the leak area per unit of head. */
    LEAK_EXPANSION(27),
    /** Computed: the flow lost through leaks. */
    LEAKAGE(28),
    /** The code of a valve's type. */
    VALVE_TYPE(29);

    private final int code;

    LinkProperty(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
