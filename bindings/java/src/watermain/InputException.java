package watermain;

/** An input file has errors. */
public final class InputException extends WatermainException {
    private static final long serialVersionUID = 1;

    private final transient Table problems;

    InputException(String reason, Table problems) {
        super(ErrorCode.INPUT_ERRORS.code(), reason);
        this.problems = problems;
    }

    /** All of them, as {@link Project#check} lists them. They are not serialised. */
    public Table problems() {
        return problems;
    }
}
