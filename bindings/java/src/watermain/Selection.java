package watermain;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Some nodes or links, or all: their IDs, and their numbers unless they are all. */
record Selection(int kind, List<String> ids, int[] indices) {
    /** The elements at which each variable is wanted. */
    static Map<Variable, Selection> of(Handle handle, Outputs outputs) {
        Selection nodes = of(handle, Handle.NODE, outputs.nodes);
        Selection links = of(handle, Handle.LINK, outputs.links);
        Map<Variable, Selection> chosen = new LinkedHashMap<>();
        for (Variable variable : outputs.variables) {
            chosen.put(variable, variable instanceof LinkProperty ? links : nodes);
        }
        return chosen;
    }

    static Selection of(Handle handle, int kind, List<String> ids) {
        if (ids == null) {
            String listing = kind == Handle.NODE ? "WM_listnodes" : "WM_listlinks";
            return new Selection(kind, Table.from(handle, listing).texts("id"), null);
        }
        return new Selection(kind, ids, ids.stream().mapToInt(id -> handle.index(kind, id)).toArray());
    }
}
