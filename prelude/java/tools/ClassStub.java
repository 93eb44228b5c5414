// Rewrites a class file to what javac reads of it: no code, no private members, and no trace of either.

package bk.tools;

import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/** The formats are those of chapter 4 of the JVM specification. */
final class ClassStub {
  private static final int PRIVATE = 0x0002;
  private static final int BRIDGE = 0x0040;
  private static final int SYNTHETIC = 0x1000;

  /** Their attributes are about code, which no dependent reads. */
  private static final List<String> DROPPED =
      Arrays.asList("BootstrapMethods", "Code", "NestHost", "NestMembers", "SourceDebugExtension", "SourceFile");

  private final byte[] original;
  private final ByteBuffer in;
  private final ConstantPools pools;
  private final Buffer body = new Buffer();
  private final String name;

  /** Every class name, descriptor and signature in the stub. */
  private final StringBuilder types = new StringBuilder();

  private final Set<String> nested = new TreeSet<>();
  private boolean isTopLevel = true;
  private boolean hasUnknownAttribute;

  ClassStub(byte[] original) throws IOException {
    this.original = original;
    in = ByteBuffer.wrap(original);
    skip(8);
    pools = new ConstantPools(in);
    copy(body, 2);
    name = pools.text(in.getChar(in.position()));
    type(body);
    type(body);
    repeat(body, this::type);
    filter(body, out -> member(out, false));
    filter(body, out -> member(out, true));
    attributes(body);
  }

  boolean isTopLevel() {
    return isTopLevel;
  }

  /** The nested classes, of any class, that the stub declares or names. */
  Set<String> nestedClasses() {
    return nested;
  }

  byte[] bytes() throws IOException {
    // A later JDK may need it, and its constants cannot be renumbered.
    if (hasUnknownAttribute) return original;
    Buffer out = new Buffer();
    out.write(original, 0, 8);
    pools.writeKept(out);
    out.write(body.bytes());
    return out.bytes();
  }

  private boolean member(Buffer out, boolean isMethod) throws IOException {
    int flags = in.getChar(in.position());
    boolean isHelper = (flags & SYNTHETIC) != 0 && !(isMethod && (flags & BRIDGE) != 0);
    if ((flags & PRIVATE) != 0 || isHelper || pools.text(in.getChar(in.position() + 2)).equals("<clinit>")) {
      skip(6);
      for (int left = in.getChar(); left > 0; left--) skip(6 + in.getInt(in.position() + 2));
      return false;
    }
    copy(out, 2);
    constant(out);
    type(out);
    attributes(out);
    return true;
  }

  private void attributes(Buffer out) throws IOException {
    // InnerClasses goes last, when all the types that the stub names are known.
    List<Integer> starts = new ArrayList<>();
    List<Integer> last = new ArrayList<>();
    for (int left = in.getChar(); left > 0; left--) {
      String kind = pools.text(in.getChar(in.position()));
      if (!DROPPED.contains(kind)) (kind.equals("InnerClasses") ? last : starts).add(in.position());
      skip(6 + in.getInt(in.position() + 2));
    }
    int end = in.position();
    starts.addAll(last);
    Buffer kept = new Buffer();
    int count = 0;
    for (int start : starts) {
      skip(start + 6 - in.position());
      Buffer content = new Buffer();
      if (!attribute(content, pools.text(in.getChar(start)))) continue;
      kept.writeShort(pools.keep(in.getChar(start)));
      kept.writeInt(content.size());
      kept.write(content.bytes());
      count++;
    }
    skip(end - in.position());
    out.writeShort(count);
    out.write(kept.bytes());
  }

  private boolean attribute(Buffer out, String kind) throws IOException {
    switch (kind.replaceFirst("^Runtime(Visible|Invisible)", "")) {
      case "Deprecated":
      case "Synthetic":
        return true;
      case "ConstantValue":
        constant(out);
        return true;
      case "Signature":
        type(out);
        return true;
      case "Exceptions":
      case "PermittedSubclasses":
        repeat(out, this::type);
        return true;
      case "EnclosingMethod":
        isTopLevel = false;
        return false;
      case "AnnotationDefault":
        elementValue(out);
        return true;
      case "Annotations":
        repeat(out, this::annotation);
        return true;
      case "ParameterAnnotations":
        for (int left = copy(out, 1); left > 0; left--) repeat(out, this::annotation);
        return true;
      case "TypeAnnotations":
        repeat(out, this::typeAnnotation);
        return true;
      case "MethodParameters":
        for (int left = copy(out, 1); left > 0; left--) {
          constant(out);
          copy(out, 2);
        }
        return true;
      case "Record":
        repeat(out, this::recordComponent);
        return true;
      case "InnerClasses":
        return innerClasses(out);
      default:
        hasUnknownAttribute = true;
        return false;
    }
  }

  /** Sorted, since javac lists them in the order in which code first uses them. */
  private boolean innerClasses(Buffer out) throws IOException {
    Map<String, int[]> rows = new TreeMap<>();
    for (int left = in.getChar(); left > 0; left--) {
      int[] row = {in.getChar(), in.getChar(), in.getChar(), in.getChar()};
      rows.put(pools.text(row[0]), row);
    }
    isTopLevel &= !rows.containsKey(name);
    for (Map.Entry<String, int[]> entry : rows.entrySet()) {
      int[] row = entry.getValue();
      boolean isVisibleMember = row[1] != 0 && pools.text(row[1]).equals(name) && (row[3] & (PRIVATE | SYNTHETIC)) == 0;
      if (!isVisibleMember && !isNamed(entry.getKey()) && !(row[2] != 0 && isNamed("." + pools.text(row[2])))) continue;
      for (int[] link = row; link != null; link = link[1] == 0 ? null : rows.get(pools.text(link[1]))) nested.add(pools.text(link[0]));
    }
    out.writeShort(nested.size());
    for (String each : nested) {
      int[] row = rows.get(each);
      for (int column = 0; column < 3; column++) out.writeShort(pools.keep(row[column]));
      out.writeShort(row[3]);
    }
    return !nested.isEmpty();
  }

  /** A signature writes a member of a generic class as `Outer<T>.Inner`. */
  private boolean isNamed(String text) {
    return types.indexOf(text + ";") >= 0 || types.indexOf(text + "<") >= 0 || types.indexOf(text + ".") >= 0;
  }

  private void recordComponent(Buffer out) throws IOException {
    constant(out);
    type(out);
    attributes(out);
  }

  private void annotation(Buffer out) throws IOException {
    type(out);
    for (int left = copy(out, 2); left > 0; left--) {
      constant(out);
      elementValue(out);
    }
  }

  /** Outside code, a target is described by up to two bytes. */
  private void typeAnnotation(Buffer out) throws IOException {
    int target = copy(out, 1);
    copy(out, target >= 0x13 && target <= 0x15 ? 0 : target <= 0x01 || target == 0x16 ? 1 : 2);
    copy(out, 2 * copy(out, 1));
    annotation(out);
  }

  private void elementValue(Buffer out) throws IOException {
    int tag = copy(out, 1);
    if (tag == '@') annotation(out);
    else if (tag == '[') repeat(out, this::elementValue);
    else if (tag == 'c') type(out);
    else {
      if (tag == 'e') type(out);
      constant(out);
    }
  }

  private void type(Buffer out) throws IOException {
    int index = in.getChar(in.position());
    if (index != 0) types.append(pools.text(index)).append(';');
    constant(out);
  }

  private void constant(Buffer out) throws IOException {
    out.writeShort(pools.keep(in.getChar()));
  }

  private void repeat(Buffer out, Step step) throws IOException {
    for (int left = copy(out, 2); left > 0; left--) step.copy(out);
  }

  private void filter(Buffer out, Choice choice) throws IOException {
    Buffer kept = new Buffer();
    int count = 0;
    for (int left = in.getChar(); left > 0; left--) count += choice.copy(kept) ? 1 : 0;
    out.writeShort(count);
    out.write(kept.bytes());
  }

  /** Returns the bytes as an unsigned number. */
  private int copy(Buffer out, int length) throws IOException {
    int value = 0;
    for (int left = length; left > 0; left--) {
      value = value << 8 | in.get() & 0xFF;
      out.write(value);
    }
    return value;
  }

  /** The cast keeps this running on Java 8 when a later JDK has compiled it. */
  private void skip(int length) {
    ((java.nio.Buffer) in).position(in.position() + length);
  }

  private interface Step {
    void copy(Buffer out) throws IOException;
  }

  private interface Choice {
    boolean copy(Buffer out) throws IOException;
  }

  private static final class Buffer extends DataOutputStream {
    Buffer() {
      super(new ByteArrayOutputStream());
    }

    byte[] bytes() {
      return ((ByteArrayOutputStream) out).toByteArray();
    }
  }
}
