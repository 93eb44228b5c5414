// The constants of a class file, and a new pool of only those that its stub uses, in the order of their first use.

package bk.tools;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;

final class ConstantPools {
  private static final int UTF8 = 1;
  private static final int LONG = 5;
  private static final int DOUBLE = 6;
  private static final int CLASS = 7;
  private static final int STRING = 8;

  /** The bytes that follow each tag, from section 4.4 of the JVM specification. */
  private static final int[] SIZES = {0, 2, 0, 4, 4, 8, 8, 2, 2, 4, 4, 4, 4, 0, 0, 3, 2, 4, 4, 2, 2};

  private final byte[][] old;
  private final Map<ByteBuffer, Integer> indexes = new HashMap<>();
  private final ByteArrayOutputStream kept = new ByteArrayOutputStream();
  private int count = 1;

  /** Reads the pool, and leaves `in` after it. */
  ConstantPools(ByteBuffer in) {
    old = new byte[in.getChar()][];
    for (int index = 1; index < old.length; index++) {
      int tag = in.get(in.position());
      if (tag < 0 || tag >= SIZES.length || SIZES[tag] == 0) throw new Refusal("a class file has a constant of the unknown kind " + tag);
      old[index] = new byte[1 + SIZES[tag] + (tag == UTF8 ? in.getChar(in.position() + 1) : 0)];
      in.get(old[index]);
      if (tag == LONG || tag == DOUBLE) index++;
    }
  }

  /** The text of an old constant, or the name if it is a class. */
  String text(int index) throws IOException {
    byte[] constant = old[index];
    if (constant[0] == CLASS) return text(ByteBuffer.wrap(constant).getChar(1));
    return new DataInputStream(new ByteArrayInputStream(constant, 1, constant.length - 1)).readUTF();
  }

  /** The new index of an old constant. Zero, which stands for none, stays. */
  int keep(int index) {
    if (index == 0) return 0;
    ByteBuffer constant = ByteBuffer.wrap(Arrays.copyOf(old[index], old[index].length));
    int tag = constant.get(0);
    if (tag == CLASS || tag == STRING) constant.putChar(1, (char) keep(constant.getChar(1)));
    if (!indexes.containsKey(constant)) {
      indexes.put(constant, count);
      kept.write(constant.array(), 0, constant.capacity());
      count += tag == LONG || tag == DOUBLE ? 2 : 1;
    }
    return indexes.get(constant);
  }

  void writeKept(DataOutputStream out) throws IOException {
    out.writeShort(count);
    kept.writeTo(out);
  }
}
