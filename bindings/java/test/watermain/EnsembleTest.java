package watermain;

import static org.junit.jupiter.api.Assertions.*;
import static watermain.Networks.*;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.CancellationException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class EnsembleTest {
    @Test
    void eachScenarioFollowsItsOwnValuesAndAFailureStopsNoOther(@TempDir Path folder)
            throws IOException {
        int count = 100, faulty = 42;
        Random random = new Random(1);
        double[] diameters = random.doubles(count, 150, 300).toArray();
        double[] demands = random.doubles(count, 5, 10).toArray();
        double[] factors = random.doubles(count, 0.5, 1.5).toArray();
        diameters[faulty] = -1;
        Scenarios scenarios = new Scenarios(count)
                .vary(LinkProperty.DIAMETER, MAIN, diameters)
                .vary(NodeProperty.BASE_DEMAND, TAP, demands)
                .vary(Option.DEMAND_MULTIPLIER, factors)
                .varyPattern("Day", 1, factors);
        Outputs outputs = Outputs.of(NodeProperty.HEAD, LinkProperty.FLOW);
        try (Project project = Project.open(written(folder, ONE_PIPE))) {
            project.set(TimeParameter.DURATION, 3600);
            project.node(TAP).set(NodeProperty.PATTERN, project.setPattern("Day", 1, 1));
            EnsembleResults results = project.ensemble(scenarios, outputs, 3);
            assertArrayEquals(new long[] {0, 3600}, results.times());
            for (int k = 0; k < count; k++) {
                double flow = k == faulty ? Double.NaN : demands[k] * factors[k];
                double[] flows = {flow, flow * factors[k]};
                assertArrayEquals(flows, results.scenario(k).values(LinkProperty.FLOW), 1e-3);
                double head = results.scenario(k).series(NodeProperty.HEAD, TAP)[1];
                assertEquals(50 - headLoss(flows[1], diameters[k]), head, 0.01);
                assertEquals(k == faulty, results.error(k).isPresent());
            }
            assertEquals(results.error(faulty), results.firstError().map(WatermainException::code));
            assertNotEquals(Optional.empty(), results.firstError());
            double[] alone = project.ensemble(scenarios, outputs, 1).values(NodeProperty.HEAD);
            assertArrayEquals(alone, results.values(NodeProperty.HEAD));
        }
    }

    @Test
    void mistakesAndInterruptsThrow() {
        Outputs heads = Outputs.of(NodeProperty.HEAD);
        Scenarios two = new Scenarios(2).vary(Option.DEMAND_MULTIPLIER, 1, 2);
        try (Project project = Project.open(TOWER)) {
            assertThrows(
                    IllegalArgumentException.class, () -> two.vary(LinkProperty.LENGTH, "Main", 1));
            assertThrows(IllegalArgumentException.class, () -> project.ensemble(two, Outputs.of()));
            assertThrows(WatermainException.class, () -> project.ensemble(two, heads.atNodes()));
            assertThrows(WatermainException.class, () -> project.ensemble(two, heads, -1));
            assertThrows(WatermainException.class, () -> project.ensemble(new Scenarios(2), heads));
            Thread.currentThread().interrupt();
            assertThrows(CancellationException.class, () -> project.ensemble(two, heads));
            assertTrue(Thread.interrupted());
        }
    }
}
