package watermain;

/** What can be set of a constituent. The units are those of an input file. */
public enum ConstituentProperty implements Coded {
    /** Of a node, or of all nodes. */
    INITIAL_QUALITY(0),
    /** Of a pipe or a tank, or of all pipes and tanks. */
    BULK_COEFFICIENT(1),
    /** Of a pipe, or of all pipes. */
    WALL_COEFFICIENT(2),
    /** The order of the bulk reaction in pipes; negative for Michaelis-Menten. */
    BULK_ORDER(3),
    /** The order of the reaction in tanks. */
    TANK_ORDER(4),
    /** 0 or 1. */
    WALL_ORDER(5),
    /** The concentration at which the bulk reaction stops. */
    LIMITING_POTENTIAL(6),
    /** Relative to that of chlorine. */
    DIFFUSIVITY(7),
    /** Parcels that differ by less are merged. */
    TOLERANCE(8);

    private final int code;

    ConstituentProperty(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
