package watermain;

import java.util.Objects;

/**
 * An added constituent, as a variable to record.
 *
 * @param constituent its name
 * @param isInLinks whether it is the mean in each link, and not the value at each node
 */
public record Quality(String constituent, boolean isInLinks) implements Variable {
    /** Refuses a null name. */
    public Quality {
        Objects.requireNonNull(constituent, "constituent");
    }

    /** Its value at each node. */
    public static Quality atNodes(String constituent) {
        return new Quality(constituent, false);
    }

    /** Its mean in each link. */
    public static Quality inLinks(String constituent) {
        return new Quality(constituent, true);
    }
}
