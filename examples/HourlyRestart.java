import java.nio.file.Path;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import watermain.*;

/**
 * A day as 24 separate runs, each starting with the water that the last one left.
 *
 * <p>{@code java -cp watermain.jar HourlyRestart.java inp-examples/tower.inp Farm}
 */
public class HourlyRestart {
    private final Map<String, Double> qualities = new HashMap<>(), levels = new HashMap<>();
    private final Map<String, LinkStatus> statuses = new HashMap<>();
    private final Map<String, String> segments = new HashMap<>();

    public static void main(String[] arguments) {
        HourlyRestart carried = new HourlyRestart();
        for (int hour = 0; hour < 24; hour++) {
            try (Project project = Project.open(Path.of(arguments[0]))) {
                project.set(TimeParameter.DURATION, 3600);
                project.set(TimeParameter.PATTERN_START, hour * 3600);
                project.set(TimeParameter.START_CLOCK, hour * 3600);
                carried.start(project);
                project.advance(Outputs.of());
                carried.remember(project);
                double quality = project.node(arguments[1]).get(NodeProperty.QUALITY);
                System.out.printf(Locale.ROOT, "%d %.4f%n", hour + 1, quality);
            }
        }
    }

    /** A live model would take the levels and statuses from its measurements. */
    private void start(Project project) {
        qualities.forEach((id, value) -> project.node(id).set(NodeProperty.INITIAL_QUALITY, value));
        levels.forEach((id, level) -> project.node(id).set(NodeProperty.TANK_LEVEL, level));
        statuses.forEach((id, status) -> project.link(id).set(LinkProperty.INITIAL_STATUS, status));
        project.start();
        segments.forEach((id, water) -> project.link(id).setSegments(water));
    }

    private void remember(Project project) {
        for (String id : project.nodes().texts("id")) {
            Node node = project.node(id);
            qualities.put(id, node.get(NodeProperty.QUALITY));
            if (node.type() == NodeType.TANK) {
                levels.put(id, node.get(NodeProperty.HEAD) - node.get(NodeProperty.ELEVATION));
            }
        }
        for (String id : project.links().texts("id")) {
            Link link = project.link(id);
            segments.put(id, link.segments());
            if (link.type() == LinkType.PUMP) {
                statuses.put(id, link.status());
            }
        }
    }
}
