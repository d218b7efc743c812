package watermain;

/** How a held link fares in the present solution. */
public enum HoldState implements Coded {
    /** It meets its set point. */
    HOLDING(0),
    /** The set point needs more head than the limit allows, so it follows the limit. */
    SATURATED(1),
    /** It passes nothing: water would run backwards, overfill a tank or drain an empty one. */
    SHUT(2),
    /** The water has nowhere to go or to come from, so it follows its limit or its pump curve. */
    GAVE_WAY(3);

    private final int code;

    HoldState(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
