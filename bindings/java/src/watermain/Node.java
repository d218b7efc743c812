package watermain;

/** A junction, reservoir or tank. */
public final class Node extends Element<NodeProperty> {
    Node(Handle handle, String id) {
        super(handle, Handle.NODE, id);
    }

    /** Changes the type of its source. */
    public void set(NodeProperty property, SourceType value) {
        set(property, value.code());
    }

    /** Changes how a tank mixes. */
    public void set(NodeProperty property, MixingModel value) {
        set(property, value.code());
    }

    /** Which kind of node it is. */
    public NodeType type() {
        synchronized (handle) {
            return Coded.of(NodeType.class, handle.integer("EN_getnodetype", index()));
        }
    }
}
