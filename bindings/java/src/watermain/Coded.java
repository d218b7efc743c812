package watermain;

/** A constant that the C interface knows by a number. */
public interface Coded {
    /** The number in the C interface, which is also how a property's value names it. */
    int code();

    /** The constant of an enum that has this number. */
    static <E extends Enum<E> & Coded> E of(Class<E> type, int code) {
        for (E constant : type.getEnumConstants()) {
            if (constant.code() == code) {
                return constant;
            }
        }
        throw new IllegalArgumentException("no " + type.getSimpleName() + " has the code " + code);
    }
}
