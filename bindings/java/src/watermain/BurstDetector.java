package watermain;

import java.lang.ref.Cleaner;
import java.lang.ref.Reference;
import java.nio.file.Path;
import java.util.Objects;
import java.util.function.Supplier;
import watermain.Native.Pointer;

/** Watches the flows into areas for bursts, as they come. It learns each area's demand as it goes. */
public final class BurstDetector implements AutoCloseable {
    private static final Cleaner CLEANER = Cleaner.create();

    private final Handle handle = new Handle();
    private final Pointer pointer;
    private final Cleaner.Cleanable deletion;

    BurstDetector(String function, Object... arguments) {
        Pointer owned = new Pointer(handle.into(new long[1], function, arguments)[0]);
        pointer = owned;
        deletion = CLEANER.register(this, () -> Native.call("WM_deletedetector", owned));
    }

    /** A detector that takes its areas from the first flows that it is fed. */
    public static BurstDetector create(Options options) {
        return new BurstDetector("WM_createdetector", options);
    }

    /** Goes on from the file of {@link #save}. */
    public static BurstDetector load(Path file) {
        return new BurstDetector("WM_loaddetector", Objects.requireNonNull(file, "file"));
    }

    /** Writes all that it knows. A failure leaves an existing file as it was. */
    public void save(Path file) {
        kept(() -> handle.call("WM_savedetector", pointer, Objects.requireNonNull(file, "file")));
    }

    /** Replaces all its options, and keeps what it has learnt. */
    public void configure(Options options) {
        kept(() -> handle.call("WM_configuredetector", pointer, options));
    }

    /** Takes flows that are later than those before. After an error nothing is taken. */
    public void feed(Table flows) {
        feed(flows, null);
    }

    /** Takes flows, and plots them with forecast, threshold and alarms in an HTML file. */
    public void feed(Table flows, Path report) {
        kept(() -> flows.lent(table -> handle.call("WM_feeddetector", pointer, table, report)));
    }

    /** Takes flows, and gives the forecast, threshold and evidence of each time and area. */
    public Table trace(Table flows) {
        return kept(() -> flows.lent(table -> Table.from(handle, "WM_tracedetector", pointer, table)));
    }

    /** Every alarm so far, one for each event. */
    public Table alarms() {
        return kept(() -> Table.from(handle, "WM_getalarms", pointer));
    }

    /** Each area's latest state: learning, watching, alarm or no data. */
    public Table status() {
        return kept(() -> Table.from(handle, "WM_getdetectorstatus", pointer));
    }

    /** Demand after the flows fed so far. It takes {@code hours}, {@code step} and {@code interval}. */
    public Table forecast(Options options) {
        return kept(() -> Table.from(handle, "WM_getdetectorforecast", pointer, options));
    }

    /** Marks an area's open alarm as no burst, so that its flows are learnt after all. */
    public void dismiss(String area) {
        kept(() -> handle.call("WM_dismissalarm", pointer, Objects.requireNonNull(area, "area")));
    }

    /** Keeps the cleaner from freeing the detector during a call. */
    private <T> T kept(Supplier<T> call) {
        try {
            return call.get();
        } finally {
            Reference.reachabilityFence(this);
        }
    }

    /** Frees it now. */
    @Override
    public void close() {
        synchronized (handle) {
            handle.close();
            deletion.clean();
        }
    }
}
