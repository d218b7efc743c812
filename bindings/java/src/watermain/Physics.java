package watermain;

/** Whether the quirks of EPANET that shape results are reproduced or corrected. */
public enum Physics implements Coded {
    /** Gives EPANET 2.3.5's numbers, quirks included. */
    EPANET(0),
    /** Corrects the quirks, so that water and mass are conserved and every event is hit. */
    STRICT(1);

    private final int code;

    Physics(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
