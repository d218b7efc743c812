package watermain;

import java.lang.reflect.Array;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.time.Duration;
import java.time.ZoneId;
import java.time.ZonedDateTime;
import java.time.temporal.Temporal;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.StringJoiner;

/**
 * The options of an analysis, under the names that its page in the manual gives. It never changes.
 *
 * <pre>{@code Options.of("timezone", "Europe/Rome").and("hours", 168)}</pre>
 */
public final class Options {
    /** Leaves every option at its default. */
    public static final Options NONE = new Options(Map.of());

    private final Map<String, String> encoded;

    private Options(Map<String, String> encoded) {
        this.encoded = encoded;
    }

    /** One option; see {@link #and}. */
    public static Options of(String name, Object value) {
        return NONE.and(name, value);
    }

    /**
     * These options and one more. A value is text, a number, a boolean, a path, a date, time, zone
     * or duration, other options, or a list, array or map of those. Null keeps the default.
     */
    public Options and(String name, Object value) {
        var more = new LinkedHashMap<>(encoded);
        more.put(Objects.requireNonNull(name, "name"), json(value));
        return new Options(more);
    }

    /** The options as a JSON object. */
    @Override
    public String toString() {
        var object = new StringJoiner(",", "{", "}");
        encoded.forEach((name, value) -> object.add(quoted(name) + ":" + value));
        return object.toString();
    }

    private static String json(Object value) {
        if (value == null || value instanceof Boolean || value instanceof Options) {
            return String.valueOf(value);
        } else if (value instanceof Number number && Double.isFinite(number.doubleValue())) {
            return number.toString();
        } else if (value instanceof Duration length) {
            return quoted(BigDecimal.valueOf(length.toMillis(), 3).stripTrailingZeros()
                    .toPlainString() + "s");
        } else if (value instanceof ZonedDateTime moment) {
            return json(moment.toOffsetDateTime());
        } else if (value instanceof CharSequence || value instanceof Path
                || value instanceof Temporal || value instanceof ZoneId) {
            return quoted(value.toString());
        } else if (value instanceof Iterable<?> items) {
            var list = new StringJoiner(",", "[", "]");
            items.forEach(item -> list.add(json(item)));
            return list.toString();
        } else if (value.getClass().isArray()) {
            var list = new StringJoiner(",", "[", "]");
            for (int k = 0; k < Array.getLength(value); k++) {
                list.add(json(Array.get(value, k)));
            }
            return list.toString();
        } else if (value instanceof Map<?, ?> entries) {
            var object = new StringJoiner(",", "{", "}");
            entries.forEach((key, item) -> object.add(quoted(key.toString()) + ":" + json(item)));
            return object.toString();
        }
        throw new IllegalArgumentException(value + " cannot be an option");
    }

    private static String quoted(String text) {
        var out = new StringBuilder("\"");
        for (char letter : text.toCharArray()) {
            boolean isPlain = letter >= ' ' && letter != '"' && letter != '\\';
            out.append(isPlain ? String.valueOf(letter) : "\\u%04x".formatted((int) letter));
        }
        return out.append('"').toString();
    }
}
