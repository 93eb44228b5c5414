// Chooses the classes of a library that its dependents can see.

package bk.tools;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;

final class Abi {
  private Abi() {}

  static void collect(Map<String, Content> compiled, JarBuilder abi) throws IOException {
    Deque<String> wanted = new ArrayDeque<>();
    Map<String, ClassStub> stubs = new HashMap<>();
    for (Map.Entry<String, Content> entry : compiled.entrySet()) {
      String name = entry.getKey();
      if (name.endsWith("module-info.class")) {
        abi.entries.put(name, entry.getValue());
      } else if (name.endsWith(".class")) {
        stubs.put(name, new ClassStub(entry.getValue().bytes()));
        if (stubs.get(name).isTopLevel()) wanted.add(name);
      }
    }
    // A private class counts when another names it, say as its superclass or among its permitted subclasses.
    while (!wanted.isEmpty()) {
      String name = wanted.remove();
      ClassStub stub = stubs.remove(name);
      if (stub == null) continue;
      abi.put(name, stub.bytes());
      for (String nested : stub.nestedClasses()) wanted.add(nested + ".class");
    }
  }
}
