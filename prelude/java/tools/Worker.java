// Performs requests in one JVM, several at once. java-worker.tool.ts writes them to stdin and reads the replies.

package bk.tools;

import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.PrintStream;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.util.Base64;

final class Worker {
  private static final InheritableThreadLocal<OutputStream> LOG = new InheritableThreadLocal<>();
  private static final long STACK_BYTES = 8 << 20;

  private Worker() {}

  /** A request is the line `ID ARGUMENT SCRATCH` and a reply `bk-reply ID STATUS LOG`, with texts in Base64. */
  static void serve() throws IOException {
    // Otherwise a processor's resources would come from the jar that was first at its path.
    URI.create("file:/").toURL().openConnection().setDefaultUseCaches(false);
    PrintStream replies = System.out;
    PrintStream routed = new PrintStream(new Router(System.err), true, "UTF-8") {
      // One request must not close what all of them share.
      @Override
      public void close() {}
    };
    System.setOut(routed);
    System.setErr(routed);
    BufferedReader requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.US_ASCII));
    for (String line; (line = requests.readLine()) != null; ) {
      String[] words = line.split(" ", -1);
      new Thread(null, () -> replies.println(answer(words, routed)), "request", STACK_BYTES).start();
    }
  }

  private static String answer(String[] words, PrintStream routed) {
    ByteArrayOutputStream log = new ByteArrayOutputStream();
    LOG.set(log);
    int status = Main.perform(decode(words[1]).substring("-Arequest=".length()), decode(words[2]), routed);
    return "bk-reply " + words[0] + " " + status + " " + Base64.getEncoder().encodeToString(log.toByteArray());
  }

  private static String decode(String word) {
    return new String(Base64.getDecoder().decode(word), StandardCharsets.UTF_8);
  }

  /** Gives what a processor prints to the request that it runs for. */
  private static final class Router extends OutputStream {
    private final OutputStream fallback;

    Router(OutputStream fallback) {
      this.fallback = fallback;
    }

    @Override
    public void write(int value) throws IOException {
      write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public void write(byte[] bytes, int offset, int length) throws IOException {
      OutputStream log = LOG.get();
      (log == null ? fallback : log).write(bytes, offset, length);
    }
  }
}
