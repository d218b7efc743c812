package watermain;

/** A setting of the whole model. */
public enum Option implements Coded {
    /** The most trials for one hydraulic solution. */
    TRIALS(0),
    /** The relative change of flows at which trials stop. */
    ACCURACY(1),
    /** The difference in quality below which parcels of water merge. */
    QUALITY_TOLERANCE(2),
    /** The exponent of pressure in an emitter's law. */
    EMITTER_EXPONENT(3),
    /** Scales every demand. */
    DEMAND_MULTIPLIER(4),
    /** The largest head loss error accepted; 0 for no test. */
    HEAD_ERROR_LIMIT(5),
    /** The largest change of flow accepted; 0 for no test. */
    FLOW_CHANGE_LIMIT(6),
    /** The code of the friction law. Changing it does not convert roughness. */
    HEAD_LOSS_FORMULA(7),
    /** The efficiency of pumps that have no curve for it, in percent. */
    GLOBAL_EFFICIENCY(8),
    /** The price per kWh. */
    GLOBAL_PRICE(9),
    /** The number of the price pattern. */
    GLOBAL_PRICE_PATTERN(10),
    /** The price per kW of peak power. */
    DEMAND_CHARGE(11),
    /** The density relative to water's. */
    SPECIFIC_GRAVITY(12),
    /** The kinematic viscosity relative to water's. */
    VISCOSITY(13),
    /** Trials granted after the limit; -1 halts an unbalanced run. */
    EXTRA_TRIALS(14),
    /** The trials between status checks. */
    CHECK_FREQUENCY(15),
    /** The trial after which statuses are checked only at convergence. */
    MAX_CHECK(16),
    /** The accuracy at which damping starts; 0 for none. */
    DAMPING_LIMIT(17),
    /** The diffusivity relative to chlorine's. */
    DIFFUSIVITY(18),
    /** The order of bulk reactions in pipes. */
    BULK_ORDER(19),
    /** The order of wall reactions: 0 or 1. */
    WALL_ORDER(20),
    /** The order of bulk reactions in tanks. */
    TANK_ORDER(21),
    /** The concentration at which reactions stop. */
    LIMITING_POTENTIAL(22),
    /** The number of the pattern for demands that have none. */
    DEFAULT_PATTERN(23),
    /** 1 if water may enter through emitters. */
    EMITTER_BACKFLOW(24),
    /** The code of the pressure unit. */
    PRESSURE_UNITS(25),
    /** How much the report says about each solution: 0, 1 or 2. */
    STATUS_REPORT(26);

    private final int code;

    Option(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
