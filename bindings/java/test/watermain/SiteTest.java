package watermain;

import static org.junit.jupiter.api.Assertions.*;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SiteTest {
    @Test
    void pushedSamplesAreCheckedAndResampled(@TempDir Path folder) throws IOException {
        Path file = Files.writeString(folder.resolve("site.toml"), """
                version = 1
                sources.m = { native_interval = "1h", interpolation = "hold" }
                signals.pH = { expression = "m:pH", min = 6.5 }
                """);
        Instant start = Instant.parse("2024-03-01T00:00:00Z");
        Table samples = Table.builder()
                .times("time", ZoneOffset.UTC, List.of(start, start.plusSeconds(3600)))
                .numbers("pH", 7.5, 5.9)
                .build();
        Options halves = Options.of("step", Duration.ofMinutes(30)).and("from", start)
                .and("to", start.plusSeconds(5400));
        Site site = Site.open(file);
        try (site) {
            site.push("m", samples);
            Table values = site.signals(halves.and("flags", true));
            assertArrayEquals(new double[] {7.5, 7.5, Double.NaN}, values.numbers("pH"));
            assertEquals(List.of("measured", "measured", "rejected"), values.texts("pH_flag"));
            assertEquals(1L, site.coverage(halves).get(0, "rejections"));
            var error = assertThrows(WatermainException.class, () -> site.push("n", samples));
            assertTrue(error.getMessage().contains("did you mean `m`?"));
        }
        assertThrows(IllegalStateException.class, () -> site.signals(halves));
    }

    @Test
    void aFileOfSeriesIsReadWithoutASite(@TempDir Path folder) throws IOException {
        Path file = Files.writeString(folder.resolve("x.csv"), "t;x\n01/02/2024;1,5\n");
        assertThrows(WatermainException.class, () -> Site.readSeries(file, Options.NONE));
        Table table = Site.readSeries(file, Options.of("date_order", "dmy"));
        assertEquals(Instant.parse("2024-02-01T00:00:00Z").getEpochSecond(), table.numbers("time")[0]);
        assertEquals(1.5, table.get(0, "x"));
    }
}
