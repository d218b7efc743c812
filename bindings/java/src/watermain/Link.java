package watermain;

/** A pipe, pump or valve. */
public final class Link extends Element<LinkProperty> {
    Link(Handle handle, String id) {
        super(handle, Handle.LINK, id);
    }

    /** Which kind of link it is. */
    public LinkType type() {
        synchronized (handle) {
            return Coded.of(LinkType.class, handle.integer("EN_getlinktype", index()));
        }
    }

    /** Its status now. */
    public LinkStatus status() {
        return Coded.of(LinkStatus.class, (int) get(LinkProperty.STATUS));
    }

    /** Its water now, such as {@code -;0.5;8.5;0.5;8.2}: a direction, shares and qualities. */
    public String segments() {
        synchronized (handle) {
            byte[] text = new byte[handle.integer("WM_getsegmentssize", index())];
            handle.call("EN_getinitsegments", index(), text, text.length);
            return Native.text(text);
        }
    }

    /** Fills it with water, between {@link Project#start} and the first step. */
    public void setSegments(String segments) {
        synchronized (handle) {
            handle.call("EN_setinitsegments", index(), segments);
        }
    }
}
