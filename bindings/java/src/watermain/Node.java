package watermain;

/** A junction, reservoir or tank. */
public final class Node extends Element<NodeProperty> {
    Node(Handle handle, String id) {
        super(handle, Handle.NODE, id);
    }

    /** Which kind of node it is. */
    public NodeType type() {
        synchronized (handle) {
            return Coded.of(NodeType.class, handle.integer("EN_getnodetype", index()));
        }
    }
}
