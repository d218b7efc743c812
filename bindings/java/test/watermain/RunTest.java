package watermain;

import static org.junit.jupiter.api.Assertions.*;
import static watermain.Networks.*;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Optional;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class RunTest {
    @TempDir Path folder;

    @Test
    void waterAgesUntilItHasPassedThePipe() throws IOException {
        try (Project project = Project.open(written(folder, ONE_PIPE))) {
            Results results = project.run();
            double[] ages = results.series(NodeProperty.QUALITY, TAP);
            assertEquals(9, ages.length);
            for (int hour = 0; hour <= 8; hour++) {
                assertEquals(hour * 3600L, results.times()[hour]);
                assertEquals(Math.min(hour, TRAVEL_HOURS), ages[hour], 0.02);
            }
            assertEquals(Optional.empty(), results.warning());
            project.setQuality(QualityType.TRACE, LAKE);
            double[] shares = {0, 0, 0, 0, 100, 100, 100, 100, 100};
            assertArrayEquals(shares, project.run().series(NodeProperty.QUALITY, TAP), 1e-6);
        }
    }

    @Test
    void stepsAndPiecesGiveTheWholeRun() {
        try (Project project = Project.open(TOWER)) {
            Results whole = project.run(Outputs.of(NodeProperty.QUALITY).everyStep());
            int row = 0;
            for (project.start(); project.step(); row++) {
                assertEquals(whole.times()[row], project.time());
                assertArrayEquals(
                        whole.row(NodeProperty.QUALITY, row), project.get(NodeProperty.QUALITY));
            }
            assertEquals(whole.times().length, row);

            Outputs some = Outputs.of(NodeProperty.QUALITY).atNodes("Tower", "Farm");
            project.start();
            assertArrayEquals(new long[] {0, 3600}, project.advance(some, 3600).times());
            Results rest = project.advance(some);
            assertEquals(List.of("Tower", "Farm"), rest.ids(NodeProperty.QUALITY));
            double[] last = whole.row(NodeProperty.QUALITY, row - 1);
            assertArrayEquals(new double[] {last[4], last[2]}, rest.row(NodeProperty.QUALITY, 70));
            assertThrows(NoSuchElementException.class, () -> rest.values(LinkProperty.FLOW));
        }
    }

    @Test
    void aDoubtfulSolutionHasAWarning() throws IOException {
        Path report = folder.resolve("raportti ä.rpt");
        try (Project project = Project.open(written(folder, ONE_PIPE), report, null)) {
            project.node(TAP).set(NodeProperty.ELEVATION, 60);
            assertEquals(Optional.of(WarningCode.NEGATIVE_PRESSURE), project.run().warning());
            project.start();
            project.step();
            assertEquals(Optional.of(WarningCode.NEGATIVE_PRESSURE), project.stepWarning());
        }
        assertTrue(Files.readString(report).contains("Negative pressures"));
    }

    @Test
    void anInterruptStopsALongRun() throws InterruptedException {
        try (Project project = Project.open(TOWN)) {
            project.set(TimeParameter.DURATION, Integer.MAX_VALUE);
            project.set(TimeParameter.HYDRAULIC_STEP, 1);
            var run = new FutureTask<>(() -> project.run(Outputs.of().atNodes().atLinks()));
            Thread thread = new Thread(run);
            thread.start();
            assertThrows(TimeoutException.class, () -> run.get(300, TimeUnit.MILLISECONDS));
            thread.interrupt();
            var stopped =
                    assertThrows(ExecutionException.class, () -> run.get(60, TimeUnit.SECONDS));
            assertInstanceOf(CancellationException.class, stopped.getCause());
            thread.join();
            project.set(TimeParameter.DURATION, 0);
            assertArrayEquals(new long[] {0}, project.run().times());
        }
    }
}
