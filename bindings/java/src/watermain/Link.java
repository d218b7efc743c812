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
}
