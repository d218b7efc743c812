package watermain;

import static org.junit.jupiter.api.Assertions.*;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneId;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class BurstsTest {
    private static final ZoneId UTC = ZoneId.of("UTC");
    private static final int BURST = 33 * 24, END = 34 * 24;

    private static Instant at(int hour) {
        return Instant.parse("2024-01-01T00:00:00Z").plusSeconds(3600L * hour);
    }

    private static double demand(int hour) {
        return 50 + 20 * Math.sin(hour * Math.PI / 12);
    }

    private static Table flows(int from, int to) {
        double[] flows = IntStream.range(from, to)
                .mapToDouble(hour -> demand(hour) + (hour >= BURST ? 15 : 0))
                .toArray();
        List<Instant> times = IntStream.range(from, to).mapToObj(BurstsTest::at).toList();
        return Table.builder().times("time", UTC, times).numbers("North", flows).build();
    }

    @Test
    void aRestoredDetectorFindsTheBurstAndForecastsWithoutIt(@TempDir Path folder) {
        try (BurstDetector detector = BurstDetector.create(Options.NONE)) {
            assertEquals("learning", detector.trace(flows(0, 100)).get(99, "state"));
            detector.save(folder.resolve("state"));
        }
        BurstDetector detector = BurstDetector.load(folder.resolve("state"));
        detector.feed(flows(100, END));
        assertEquals(List.of("alarm"), detector.status().texts("state"));
        assertEquals(15, detector.alarms().numbers("flow")[0], 0.1);
        assertEquals(Flows.bursts(flows(0, END), Options.NONE).toString(), detector.alarms().toString());
        assertEquals(demand(END), detector.forecast(Options.of("step", "1h")).numbers("North")[0], 0.5);
        detector.configure(Options.of("flow_unit", "L/s"));
        detector.dismiss("North");
        assertEquals(List.of("dismissed"), detector.alarms().texts("kind"));
        assertEquals(15 * 3.6 * 24, detector.alarms().numbers("volume")[0], 10);
        detector.close();
        assertThrows(IllegalStateException.class, detector::alarms);
    }

    @Test
    void tooFewFlowsAreAnErrorAndNotAnAllClear() {
        var failure = assertThrows(WatermainException.class, () -> Flows.bursts(flows(0, 99), Options.NONE));
        assertTrue(failure.getMessage().contains("days still to learn from: 25"));
    }

    @Test
    void knownBurstsComeFromATableOrAFile(@TempDir Path folder) throws IOException {
        Table known = Table.builder().texts("area", List.of("North")).times("start", UTC, List.of(at(BURST))).build();
        Path file = Files.writeString(folder.resolve("known.csv"), "area,start\nNorth," + at(BURST));
        Options one = Options.of("settings", List.of("tight"));
        assertEquals(Duration.ofHours(1), Flows.backtest(flows(0, END), known, Options.NONE, one).get(0, "delay"));
        assertEquals(Duration.ofHours(1), Flows.backtest(flows(0, END), file, Options.NONE, one).get(0, "delay"));
    }

    @Test
    void aClosedSiteMakesNoDetector(@TempDir Path folder) throws IOException {
        Site site = Site.open(Files.writeString(folder.resolve("site.toml"), "version = 1"));
        site.burstDetector(Options.NONE).close();
        assertThrows(WatermainException.class, () -> site.demands(Options.NONE));
        site.close();
        assertThrows(IllegalStateException.class, () -> site.burstDetector(Options.NONE));
    }
}
