package watermain;

import java.lang.ref.Cleaner;
import java.lang.ref.Reference;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.Predicate;
import watermain.Native.Pointer;

/** A utility's sources, stations and areas. The sources are read when values are asked for. */
public final class Site implements AutoCloseable {
    private static final Cleaner CLEANER = Cleaner.create();

    private final Handle handle = new Handle();
    private final Pointer pointer;
    private final Cleaner.Cleanable deletion;
    private boolean isClosed;

    private Site(Path file) {
        Pointer owned = new Pointer(handle.into(new long[1], "WM_opensite", file)[0]);
        pointer = owned;
        deletion = CLEANER.register(this, () -> Native.call("WM_deletesite", owned));
    }

    /** Reads and checks a site file. */
    public static Site open(Path file) {
        return new Site(Objects.requireNonNull(file, "file"));
    }

    /**
     * Reads a CSV file or a workbook, wide or long, as {@code time} and a column for each series.
     * The options are the keys of a source of files, such as {@code timezone}.
     */
    public static Table readSeries(Path file, Options format) {
        Handle handle = new Handle();
        try {
            return Table.from(handle, "WM_readseries", file, format);
        } finally {
            handle.close();
        }
    }

    /** Adds samples, wide or long, to a source that has neither a path nor a URL. */
    public void push(String source, Table samples) {
        try {
            samples.lent(table -> handle.call("WM_pushseries", pointer, source, table));
        } finally {
            Reference.reachabilityFence(this);
        }
    }

    /**
     * {@code time} and a column for each signal. The options are {@code names}, {@code from},
     * {@code to}, {@code step}, {@code aggregate} and {@code flags}.
     */
    public Table signals(Options options) {
        return table("WM_signals", options);
    }

    /** Each signal's gaps and rejections, with the options of {@link #signals}. */
    public Table coverage(Options options) {
        return table("WM_coverage", options);
    }

    /**
     * {@code time} and each area's measured demand, as {@link Flows} takes it. The options are
     * {@code names}, {@code from}, {@code to} and {@code step}.
     */
    public Table demands(Options options) {
        return table("WM_demands", options);
    }

    /** A detector with the site's section {@code [bursts]}, time zone and unit, and these options. */
    public BurstDetector burstDetector(Options options) {
        synchronized (handle) {
            // This throws if the site is closed.
            handle.reason(0);
            try {
                return new BurstDetector("WM_createsitedetector", pointer, options);
            } finally {
                Reference.reachabilityFence(this);
            }
        }
    }

    /**
     * Simulates hours from the measurements and stores them. Gives a row for each. The options are
     * {@code from} and {@code to}; by default it takes every full hour that is not yet stored.
     */
    public Table online(Options options) {
        return table("WM_online", options);
    }

    /** How long it is until the measurements of another hour are complete. */
    public Duration untilNextHour() {
        try {
            double seconds = handle.into(new double[1], "WM_untilnexthour", pointer)[0];
            return Duration.ofMillis(Math.round(1000 * seconds));
        } finally {
            Reference.reachabilityFence(this);
        }
    }

    /**
     * Catches up, and then simulates each hour as it ends, for as long as the listener answers true
     * to the hours of each run.
     */
    public void follow(Predicate<Table> listener) throws InterruptedException {
        while (true) {
            long due = System.nanoTime() + untilNextHour().toNanos();
            if (!listener.test(online(Options.NONE))) {
                return;
            }
            TimeUnit.NANOSECONDS.sleep(due - System.nanoTime());
        }
    }

    /** Fits the site's model to its signals. The options go before its {@code [calibration]}. */
    public Calibration calibrate(Options options) {
        return lent(this, it -> Calibration.from(handle, "WM_calibratesite", it, options));
    }

    /** Runs {@code use} on a site, which may be null. No other thread can close it meanwhile. */
    static <T> T lent(Site site, Function<Pointer, T> use) {
        if (site == null) {
            return use.apply(new Pointer(0));
        }
        synchronized (site.handle) {
            if (site.isClosed) {
                throw new IllegalStateException("the site is closed");
            }
            try {
                return use.apply(site.pointer);
            } finally {
                Reference.reachabilityFence(site);
            }
        }
    }

    /** The table that a function of this site gives. */
    Table table(String function, Object... arguments) {
        Object[] all = new Object[arguments.length + 1];
        all[0] = pointer;
        System.arraycopy(arguments, 0, all, 1, arguments.length);
        try {
            return Table.from(handle, function, all);
        } finally {
            Reference.reachabilityFence(this);
        }
    }

    /** Frees it now, with the samples that were pushed. */
    @Override
    public void close() {
        synchronized (handle) {
            handle.close();
            isClosed = true;
            deletion.clean();
        }
    }
}
