package watermain;

/** How a source adds a chemical. */
public enum SourceType implements Coded {
    /** Sets the concentration of the water that enters the network at the node. */
    CONCENTRATION(0),
    /** Adds mass per minute. */
    MASS(1),
    /** Raises the outflow to a concentration. */
    SETPOINT(2),
    /** Adds a concentration to the outflow. */
    FLOW_PACED(3);

    private final int code;

    SourceType(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
