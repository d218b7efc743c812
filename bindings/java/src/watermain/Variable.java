package watermain;

/** A value that every node or every link has, and that a run can record. */
public sealed interface Variable permits NodeProperty, LinkProperty, Quality {}
