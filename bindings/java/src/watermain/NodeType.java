package watermain;

/** The kind of a node. */
public enum NodeType implements Coded {
    /** A point where links meet and water may be drawn. */
    JUNCTION(0),
    /** An endless source or sink at a known head. */
    RESERVOIR(1),
    /** Storage whose level follows its inflow. */
    TANK(2);

    private final int code;

    NodeType(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
