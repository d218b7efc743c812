package watermain;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Networks whose answers are known. */
final class Networks {
    static final Path ROOT = Path.of(System.getProperty("project"));
    static final Path TOWER = ROOT.resolve("inp-examples/tower.inp");
    static final Path TOWN = ROOT.resolve("inp-examples/town.inp");

    /** The drop is beyond 16 bits, where JNI's own strings differ from UTF-8. */
    static final String LAKE = "Järvi", TAP = "水💧", MAIN = "Pää";

    static final String ONE_PIPE = """
            [RESERVOIRS]
             Järvi 50
            [JUNCTIONS]
             水💧 10 5
            [PIPES]
             Pää Järvi 水💧 1000 300 100
            [TIMES]
             Duration 8:00
             Quality Timestep 0:01
            [OPTIONS]
             Units LPS
             Quality Age
            """;

    static final double TRAVEL_HOURS = Math.PI * 0.15 * 0.15 * 1000 / 0.005 / 3600;

    private Networks() {}

    /** Hazen-Williams, over the one pipe. */
    static double headLoss(double litres, double millimetres) {
        return 10667 * Math.pow(litres / 1000 / 100, 1.852) / Math.pow(millimetres / 1000, 4.871);
    }

    static Path written(Path folder, String text) throws IOException {
        return Files.writeString(folder.resolve("verkko ä 💧 100%.inp"), text);
    }
}
