package watermain;

import static org.junit.jupiter.api.Assertions.*;
import static watermain.Networks.*;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.ZonedDateTime;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ModelTest {
    @TempDir Path folder;

    @Test
    void idsAndPathsNeedNotBeAscii() throws IOException {
        Path saved = folder.resolve("tallennettu ö 💧.inp");
        try (Project project = Project.open(written(folder, ONE_PIPE))) {
            project.node(TAP).set(NodeProperty.BASE_DEMAND, 12);
            project.set(LinkProperty.DIAMETER, new double[] {150});
            project.save(saved);
        }
        try (Project project = Project.open(saved)) {
            assertEquals(List.of(TAP, LAKE), project.nodes().texts("id"));
            assertEquals(NodeType.RESERVOIR, project.node(LAKE).type());
            project.run();
            double[] heads = {50 - headLoss(12, 150), 50};
            assertArrayEquals(heads, project.get(NodeProperty.HEAD), 0.002);
            assertEquals(LinkStatus.OPEN, project.link(MAIN).status());
        }
    }

    @Test
    void idsOfAWindows1252FileAreFoundAsTheyAreListed() throws IOException {
        Path file = folder.resolve("old.inp");
        Files.writeString(file, ONE_PIPE.replace(TAP, "€"), Charset.forName("windows-1252"));
        try (Project project = Project.open(file)) {
            project.addLink("Twin", LAKE, "€", LinkType.PIPE);
            assertEquals(List.of("€", "€"), project.links().texts("end"));
        }
    }

    @Test
    void aModelIsBuiltFromNothingAndEditedAfterARun() {
        try (Project project = Project.empty()) {
            project.setFlowUnits(FlowUnits.LPS);
            project.set(TimeParameter.DURATION, 3600);
            Node source = project.addNode("R", NodeType.RESERVOIR);
            Node tap = project.addNode("J", NodeType.JUNCTION);
            source.set(NodeProperty.ELEVATION, 50);
            tap.set(NodeProperty.BASE_DEMAND, 10);
            tap.set(NodeProperty.PATTERN, project.setPattern("Day", 1, 2));
            project.addLink("P", "R", "J", LinkType.PIPE);
            Link twin = project.addLink("Q", "R", "J", LinkType.PIPE);
            assertArrayEquals(new double[] {1, 2}, project.pattern("Day"));
            assertArrayEquals(
                    new double[] {5, 10}, project.run().series(LinkProperty.FLOW, "P"), 0.01);
            twin.delete();
            project.set(Option.DEMAND_MULTIPLIER, 3);
            assertArrayEquals(new double[] {30, 60}, project.run().values(LinkProperty.FLOW), 0.01);
        }
    }

    @Test
    void anErrorHasACodeAndAReason() {
        var absent =
                assertThrows(WatermainException.class, () -> Project.open(folder.resolve("ö")));
        assertEquals(ErrorCode.CANNOT_OPEN_INPUT, absent.code());
        assertTrue(absent.reason().contains("/ö: No such file"));
        try (Project project = Project.open(TOWER)) {
            var unknown = assertThrows(WatermainException.class, () -> project.node(TAP));
            assertEquals(List.of(
                    ErrorCode.UNDEFINED_NODE, TAP), List.of(unknown.code(), unknown.reason()));
        }
    }

    @Test
    void aFaultyFileThrowsWithEveryProblem() throws IOException {
        Path file = written(folder, ONE_PIPE.replace(TAP + " 1000", "Nowhere 1000"));
        Table problems = assertThrows(InputException.class, () -> Project.open(file)).problems();
        assertEquals(Table.Type.INTEGER, problems.type("line"));
        assertEquals(List.of(6L, 203L), List.of(problems.get(0, "line"), problems.get(0, "code")));
        assertEquals(0, Project.check(TOWER).rowCount());
    }

    @Test
    void aTableHasMissingValuesAndTypes() throws IOException {
        try (Project project = Project.open(
                written(folder, ONE_PIPE + "[COORDINATES]\nJärvi 3 4"))) {
            Table nodes = project.nodes();
            assertEquals(List.of("id", "type", "x", "y"), nodes.columns());
            assertArrayEquals(new double[] {Double.NaN, 3}, nodes.numbers("x"));
            assertNull(nodes.get(0, "y"));
            assertEquals(4.0, nodes.get(1, "y"));
            assertThrows(IllegalArgumentException.class, () -> nodes.numbers("id"));
        }
        var second = ZonedDateTime.parse("2026-10-25T03:30+02:00[Europe/Helsinki]");
        assertEquals(
                second, Table.typed(second.toEpochSecond(), Table.Type.TIME, "Europe/Helsinki"));
        assertEquals(Duration.ofMillis(1500), Table.typed(1.5, Table.Type.DURATION, ""));
        assertEquals(false, Table.typed(0, Table.Type.BOOLEAN, ""));
    }

    @Test
    void epanetsOwnCallsAreReachable() throws IOException {
        try (Project project = Project.open(written(folder, ONE_PIPE))) {
            var id = new StringBuilder("old");
            project.call("EN_getnodeid", 1, id);
            assertEquals(TAP, id.toString());
            project.call(
                    "EN_addrule", "RULE 1\nIF SYSTEM TIME >= 1\nTHEN LINK Pää STATUS IS CLOSED");
            assertTrue(project.call("EN_solveH").isPresent());
            long[] time = new long[1];
            double[] flows = {7};
            project.call("EN_gettimeparam", TimeParameter.DURATION, time);
            project.call("EN_getlinkvalues", LinkProperty.FLOW, flows);
            assertEquals(List.of(8 * 3600L, 0.0), List.of(time[0], flows[0]));
        }
    }
}
