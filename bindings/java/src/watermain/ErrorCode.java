package watermain;

/** What went wrong. Numbers below 500 are EPANET's. */
public enum ErrorCode implements Coded {
    /** Insufficient memory available. */
    OUT_OF_MEMORY(101),
    /** No network data available. */
    NO_NETWORK(102),
    /** Hydraulic solver not opened. */
    HYDRAULICS_NOT_OPEN(103),
    /** No hydraulics for water quality analysis. */
    NO_HYDRAULICS(104),
    /** Water quality solver not opened. */
    QUALITY_NOT_OPEN(105),
    /** No results saved to report on. */
    NO_RESULTS(106),
    /** Hydraulics supplied from external file. */
    EXTERNAL_HYDRAULICS(107),
    /** Cannot use external file while hydraulics solver is active. */
    HYDRAULICS_ACTIVE(108),
    /** Cannot solve network hydraulic equations. */
    UNSOLVABLE_HYDRAULICS(110),
    /** Cannot solve water quality transport equations. */
    UNSOLVABLE_QUALITY(120),
    /** One or more errors in input file. */
    INPUT_ERRORS(200),
    /** Syntax error. */
    SYNTAX(201),
    /** Illegal numeric value. */
    ILLEGAL_NUMBER(202),
    /** Undefined node. */
    UNDEFINED_NODE(203),
    /** Undefined link. */
    UNDEFINED_LINK(204),
    /** Undefined time pattern. */
    UNDEFINED_PATTERN(205),
    /** Undefined curve. */
    UNDEFINED_CURVE(206),
    /** Attempt to control CV/GPV link. */
    UNCONTROLLABLE_LINK(207),
    /** Illegal PDA pressure limits. */
    ILLEGAL_PRESSURE_LIMITS(208),
    /** Illegal node property value. */
    ILLEGAL_NODE_VALUE(209),
    /** Illegal link property value. */
    ILLEGAL_LINK_VALUE(211),
    /** Undefined trace node. */
    UNDEFINED_TRACE_NODE(212),
    /** Invalid option value. */
    INVALID_OPTION(213),
    /** Too many characters in input line. */
    LINE_TOO_LONG(214),
    /** Duplicate ID label. */
    DUPLICATE_ID(215),
    /** Reference to undefined pump. */
    UNDEFINED_PUMP(216),
    /** Invalid pump energy data. */
    INVALID_ENERGY_DATA(217),
    /** Illegal valve connection to tank node. */
    VALVE_AT_TANK(219),
    /** Illegal valve connection to another valve. */
    VALVE_AT_VALVE(220),
    /** Mis-placed rule clause in rule-based control. */
    MISPLACED_CLAUSE(221),
    /** Same start and end nodes for link. */
    SAME_END_NODES(222),
    /** Not enough nodes in network. */
    TOO_FEW_NODES(223),
    /** No tanks or reservoirs in network. */
    NO_FIXED_HEAD(224),
    /** Invalid lower/upper levels for tank. */
    INVALID_TANK_LEVELS(225),
    /** No head curve or power rating for pump. */
    NO_PUMP_CURVE(226),
    /** Invalid head curve for pump. */
    INVALID_PUMP_CURVE(227),
    /** Nonincreasing x-values for curve. */
    CURVE_NOT_RISING(230),
    /** No data provided for curve. */
    EMPTY_CURVE(231),
    /** No data provided for pattern. */
    EMPTY_PATTERN(232),
    /** Network has unconnected nodes. */
    UNCONNECTED_NODES(233),
    /** Network has an unconnected node with ID. */
    UNCONNECTED_NODE(234),
    /** Nonexistent source. */
    NO_SOURCE(240),
    /** Nonexistent control. */
    NO_CONTROL(241),
    /** Invalid format. */
    INVALID_FORMAT(250),
    /** Invalid parameter code. */
    INVALID_CODE(251),
    /** Invalid ID name. */
    INVALID_ID(252),
    /** Nonexistent demand category. */
    NO_DEMAND(253),
    /** Node with no coordinates. */
    NO_COORDINATES(254),
    /** Invalid link vertex. */
    INVALID_VERTEX(255),
    /** Nonexistent rule. */
    NO_RULE(257),
    /** Nonexistent rule clause. */
    NO_CLAUSE(258),
    /** Attempt to delete a node that still has links connected to it. */
    NODE_HAS_LINKS(259),
    /** Attempt to delete node assigned as a Trace Node. */
    NODE_IS_TRACED(260),
    /** Attempt to delete a node or link contained in a control. */
    ELEMENT_IN_CONTROL(261),
    /** Attempt to modify network structure while solver is active. */
    SOLVER_ACTIVE(262),
    /** Node is not a tank. */
    NOT_ATANK(263),
    /** Link is not a valve. */
    NOT_AVALVE(264),
    /** Invalid section keyword. */
    UNKNOWN_SECTION(299),
    /** Identical file names. */
    IDENTICAL_FILES(301),
    /** Cannot open input file. */
    CANNOT_OPEN_INPUT(302),
    /** Cannot open report file. */
    CANNOT_OPEN_REPORT(303),
    /** Cannot open binary output file. */
    CANNOT_OPEN_OUTPUT(304),
    /** Cannot open hydraulics file. */
    CANNOT_OPEN_HYDRAULICS(305),
    /** Hydraulics file does not match network data. */
    HYDRAULICS_MISMATCH(306),
    /** Cannot read hydraulics file. */
    CANNOT_READ_HYDRAULICS(307),
    /** Cannot save results to file. */
    CANNOT_SAVE_RESULTS(308),
    /** Cannot save results to report file. */
    CANNOT_SAVE_REPORT(309),
    /** Internal error in Watermain. */
    INTERNAL(500),
    /** A required argument is a null pointer. */
    NULL_ARGUMENT(501),
    /** The buffer is too small. */
    BUFFER_TOO_SMALL(510),
    /** Undefined constituent. */
    UNDEFINED_CONSTITUENT(511),
    /** Cannot read or write checkpoint file. */
    CANNOT_USE_CHECKPOINT(512),
    /** Invalid checkpoint. */
    INVALID_CHECKPOINT(513),
    /** Checkpoint is from a later release. */
    NEWER_CHECKPOINT(514),
    /** Invalid site file. */
    INVALID_SITE(520),
    /** Invalid expression. */
    INVALID_EXPRESSION(521),
    /** Undefined signal. */
    UNDEFINED_SIGNAL(522),
    /** Cannot read data source. */
    CANNOT_READ_SOURCE(523),
    /** Invalid series data. */
    INVALID_SERIES(524),
    /** Invalid energy settings. */
    INVALID_ENERGY_SETTINGS(530),
    /** Cannot compare the series. */
    CANNOT_COMPARE(531),
    /** Cannot calibrate the model. */
    CANNOT_CALIBRATE(532),
    /** Invalid flows. */
    INVALID_FLOWS(540),
    /** Too few flows to learn from. */
    STILL_LEARNING(541),
    /** Invalid state of a burst detector. */
    INVALID_DETECTOR_STATE(542),
    /** The burst detector's state is from a later release. */
    NEWER_DETECTOR_STATE(543),
    /** Cannot read or write the burst detector's file. */
    CANNOT_USE_DETECTOR_FILE(544),
    /** Invalid list of known bursts. */
    INVALID_KNOWN_BURSTS(545),
    /** Nothing fixes the heads of a zone. */
    UNDETERMINED_ZONE(550),
    /** Cannot simulate an hour. */
    HOUR_FAILED(551),
    /** Cannot write the example site. */
    CANNOT_WRITE_DEMO(552),
    /** Cannot write the HTML report. */
    CANNOT_WRITE_PAGE(560),
    /** Cannot use the database of results. */
    CANNOT_USE_RESULTS(561),
    /** Another run is storing results. */
    RESULTS_IN_USE(562),
    /** The database of results is from a later release. */
    NEWER_RESULTS(563),
    /** Invalid map. */
    INVALID_MAP(564),
    /** Cannot write map file. */
    CANNOT_WRITE_MAP(565),
    /** Invalid destination for results. */
    INVALID_DESTINATION(566);

    private final int code;

    ErrorCode(int code) {
        this.code = code;
    }

    @Override
    public int code() {
        return code;
    }
}
