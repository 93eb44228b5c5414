// A fault in the user's input, which is shown without a stack.

package bk.tools;

final class Refusal extends RuntimeException {
  private static final long serialVersionUID = 1;

  Refusal(String message) {
    super(message);
  }
}
