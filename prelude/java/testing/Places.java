// Finds the source file and line of a case, from its class file and the list of the test's sources.

package bk.testing;

import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

final class Places {
  /** By the tag of a constant, the bytes that follow it. Text, whose tag is 1, has its own length. */
  private static final int[] CONSTANT_SIZES = {0, 0, 0, 4, 4, 8, 8, 2, 2, 4, 4, 4, 4, 0, 0, 3, 2, 4, 4, 2, 2};

  private final List<String> sources;
  private final Map<String, ClassFile> classes = new HashMap<>();

  private static final class ClassFile {
    String source = "";
    /** The line of each method's first statement. */
    final Map<String, Integer> lines = new HashMap<>();
  }

  Places() throws IOException {
    String list = System.getProperty("bk.sources");
    sources = list == null ? Collections.emptyList() : Files.readAllLines(Paths.get(list));
  }

  /** The fields `file` and `line`, as far as they are known: where `error` came through the case's class, or else its start. */
  Map<String, Object> of(String name, Throwable error) {
    String[] parts = Events.methodOf(name).split("#", 2);
    String owner = parts[0];
    ClassFile file = classes.computeIfAbsent(owner, Places::read);
    Map<String, Object> fields = new HashMap<>();
    if (parts.length > 1) fields.put("class", owner);
    String inPackage = "/" + owner.substring(0, owner.lastIndexOf('.') + 1).replace('.', '/') + file.source;
    String path = endingIn(inPackage) != null ? endingIn(inPackage) : endingIn("/" + file.source);
    if (path == null) return fields;
    fields.put("file", path);
    fields.put("line", parts.length > 1 ? file.lines.get(parts[1]) : null);
    for (StackTraceElement frame : error == null ? new StackTraceElement[0] : error.getStackTrace()) {
      if (!frame.getClassName().equals(owner) || frame.getLineNumber() <= 0) continue;
      fields.put("line", frame.getLineNumber());
      break;
    }
    return fields;
  }

  private String endingIn(String end) {
    return sources.stream().filter(source -> ("/" + source).endsWith(end)).findFirst().orElse(null);
  }

  private static ClassFile read(String name) {
    ClassFile file = new ClassFile();
    try (InputStream bytes = Places.class.getResourceAsStream("/" + name.replace('.', '/') + ".class")) {
      if (bytes == null) return file;
      DataInputStream in = new DataInputStream(new BufferedInputStream(bytes));
      skip(in, 8);
      String[] texts = new String[in.readUnsignedShort()];
      for (int index = 1; index < texts.length; index++) {
        int tag = in.readUnsignedByte();
        if (tag == 1) texts[index] = in.readUTF();
        skip(in, CONSTANT_SIZES[tag]);
        // A long or a double takes two places.
        if (CONSTANT_SIZES[tag] == 8) index++;
      }
      skip(in, 6);
      skip(in, 2 * in.readUnsignedShort());
      // The fields, and then the methods.
      for (int kind = 0; kind < 2; kind++) {
        for (int count = in.readUnsignedShort(); count > 0; count--) {
          skip(in, 2);
          String member = texts[in.readUnsignedShort()];
          skip(in, 2);
          readAttributes(in, texts, member, file);
        }
      }
      readAttributes(in, texts, null, file);
    } catch (IOException | IndexOutOfBoundsException unknownFormat) {
      // A case without a place is still reported.
    }
    return file;
  }

  private static void readAttributes(DataInputStream in, String[] texts, String member, ClassFile file) throws IOException {
    for (int count = in.readUnsignedShort(); count > 0; count--) {
      String attribute = texts[in.readUnsignedShort()];
      int length = in.readInt();
      if (attribute.equals("SourceFile")) file.source = texts[in.readUnsignedShort()];
      else if (attribute.equals("Code")) {
        skip(in, 4);
        skip(in, in.readInt());
        skip(in, 8 * in.readUnsignedShort());
        readAttributes(in, texts, member, file);
      } else if (attribute.equals("LineNumberTable") && length > 2) {
        skip(in, 4);
        file.lines.putIfAbsent(member, in.readUnsignedShort());
        skip(in, length - 6);
      } else skip(in, length);
    }
  }

  private static void skip(DataInputStream in, int bytes) throws IOException {
    in.readFully(new byte[bytes]);
  }
}
