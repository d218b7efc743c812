package watermain;

/** A value of a node. It reads 0 on a kind of node where it has no meaning. */
public enum NodeProperty implements Coded, Variable {
    /** The ground level, a tank's bottom or a reservoir's base head. */
    ELEVATION(0),
    /** The base of the first demand category. */
    BASE_DEMAND(1),
    /** The number of the first category's pattern, or of a reservoir's head pattern. */
    PATTERN(2),
    /** The emitter coefficient. */
    EMITTER(3),
    /** The quality at the start of a run. */
    INITIAL_QUALITY(4),
    /** The strength of the source. */
    SOURCE_STRENGTH(5),
    /** The number of the source's pattern. */
    SOURCE_PATTERN(6),
    /** The code of the source's type. */
    SOURCE_TYPE(7),
    /** The initial level. Setting it also moves the current one. */
    TANK_LEVEL(8),
    /** Computed: all outflow of a junction, or the net inflow of a tank or reservoir. */
    DEMAND(9),
    /** Computed: the hydraulic head. */
    HEAD(10),
    /** Computed: the pressure. */
    PRESSURE(11),
    /** Computed: the concentration, age or traced percentage. */
    QUALITY(12),
    /** Computed: the mass that the source has added. */
    SOURCE_MASS(13),
    /** Read-only: the volume at the initial level. */
    INITIAL_VOLUME(14),
    /** The code of the mixing model. */
    MIXING_MODEL(15),
    /** Read-only: the volume of the mixing zone. */
    MIXING_ZONE_VOLUME(16),
    /** The tank's diameter. */
    TANK_DIAMETER(17),
    /** The volume at the minimum level. */
    MIN_VOLUME(18),
    /** The number of the volume curve. */
    VOLUME_CURVE(19),
    /** The lowest level. */
    MIN_LEVEL(20),
    /** The highest level. */
    MAX_LEVEL(21),
    /** The mixing zone's share of the maximum volume. */
    MIXING_FRACTION(22),
    /** The bulk reaction coefficient in a tank, per day. */
    TANK_BULK_COEFFICIENT(23),
    /** Computed: the volume held. */
    TANK_VOLUME(24),
    /** Read-only: the volume at the maximum level. */
    MAX_VOLUME(25),
    /** 1 if a full tank spills, 0 if it closes its inlets. */
    CAN_OVERFLOW(26),
    /** Computed: the demand that low pressure leaves unmet. */
    DEMAND_DEFICIT(27),
    /** Read-only: 1 if a control or rule names the node. */
    IN_CONTROL(28),
    /** Computed: the flow from the emitter. */
    EMITTER_FLOW(29),
    /** Computed: the leakage of the adjoining pipes that leaves here. */
    LEAKAGE_FLOW(30),
    /** Computed: the flow delivered to consumers. */
    DELIVERED_DEMAND(31),
    /** Computed: the flow that consumers ask for. */
    FULL_DEMAND(32);

    private final int code;

    NodeProperty(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
