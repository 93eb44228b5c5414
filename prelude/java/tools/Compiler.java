// Runs javac in this process. Each run has its own file manager and class loaders, so nothing of one reaches the next.

package bk.tools;

import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import javax.tools.ToolProvider;

final class Compiler {
  private static final Pattern MISSING_CLASS = Pattern.compile("class file for \\S+ not found|error: package \\S+ does not exist");

  private Compiler() {}

  /** Writes a library's jar and its ABI jar. */
  static boolean library(Request request, Path scratch, PrintStream log) throws IOException {
    List<String> options = new ArrayList<>();
    List<Path> classpath = request.paths("classpath");
    List<Path> platform = request.paths("bootclasspath");
    // Some builds of android.jar leave `java.*` to the JDK.
    if (hasObject(platform)) Collections.addAll(options, "-bootclasspath", joined(platform));
    else classpath.addAll(platform);
    if (request.one("processorpath") != null) Collections.addAll(options, "-processorpath", joined(request.paths("processorpath")));
    if (request.one("processor") == null) {
      options.add("-proc:none");
    } else {
      Collections.addAll(options, "-processor", String.join(",", request.all("processor")));
      Collections.addAll(options, "-s", Files.createDirectories(request.path("generated")).toString());
    }
    options.addAll(request.all("option"));
    Sources sources = new Sources(request.paths("source"), scratch);
    try (JarBuilder jar = new JarBuilder(); JarBuilder abi = new JarBuilder()) {
      if (!compile(sources, classpath, options, scratch, jar, log)) return false;
      Predicate<String> isRemoved = request.matcher("remove");
      jar.entries.keySet().removeIf(name -> name.endsWith(".class") && isRemoved.test(JarBuilder.className(name)));
      jar.write(request.path("jar"));
      Abi.collect(jar.entries, abi);
      abi.write(request.path("abi"));
    }
    return true;
  }

  /** Adds the classes to `jar`, if there is no error. */
  static boolean compile(Sources sources, List<Path> classpath, List<String> options, Path scratch, JarBuilder jar, PrintStream log)
      throws IOException {
    if (sources.files.isEmpty()) return true;
    Path classes = Files.createDirectory(scratch.resolve("classes"));
    // Left unset, these paths would mean $CLASSPATH or the whole project, and sources inside jars would be compiled.
    String nothing = Files.createDirectory(scratch.resolve("nothing")).toString();
    List<String> arguments = new ArrayList<>(Arrays.asList("-g", "-encoding", "UTF-8", "-d", classes.toString()));
    if (sources.files.stream().anyMatch(file -> file.endsWith("module-info.java"))) {
      if (!classpath.isEmpty()) Collections.addAll(arguments, "--module-path", joined(classpath));
      Collections.addAll(arguments, "-classpath", nothing);
    } else {
      Collections.addAll(arguments, "-sourcepath", nothing, "-classpath", classpath.isEmpty() ? nothing : joined(classpath));
    }
    arguments.addAll(options);
    for (Path file : sources.files) arguments.add(file.toString().matches("(?s)[-@].*") ? "./" + file : file.toString());

    ByteArrayOutputStream output = new ByteArrayOutputStream();
    int status = ToolProvider.getSystemJavaCompiler().run(null, output, output, arguments.toArray(new String[0]));
    String messages = sources.restoreNames(output.toString("UTF-8"));
    log.print(messages);
    if (status != 0 && MISSING_CLASS.matcher(messages).find()) {
      log.println("note: javac sees only this target's dependencies and their `exported_deps`. Is one missing?");
    }
    if (status == 0) jar.entries.putAll(Content.below(classes));
    return status == 0;
  }

  private static boolean hasObject(List<Path> jars) throws IOException {
    try (JarBuilder reader = new JarBuilder()) {
      for (Path jar : jars) {
        if (reader.open(jar).containsKey("java/lang/Object.class")) return true;
      }
    }
    return false;
  }

  private static String joined(List<Path> paths) {
    return paths.stream().map(Path::toString).collect(Collectors.joining(File.pathSeparator));
  }
}
