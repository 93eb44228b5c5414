// The logging back ends and bridges, which only a final binary should choose.

import { type Coordinates, matchesArtifact } from "./coordinates.ts";

const BY_GROUP = {
  "org.slf4j": [
    ...["slf4j-simple", "slf4j-nop", "slf4j-jdk14", "slf4j-jcl", "slf4j-log4j12", "slf4j-reload4j", "slf4j-android"],
    ...["slf4j-jdk-platform-logging", "log4j-over-slf4j", "jcl-over-slf4j", "jul-to-slf4j", "osgi-over-slf4j"],
  ],
  "ch.qos.logback": ["logback-classic"],
  "org.apache.logging.log4j": [
    ...["log4j-core", "log4j-slf4j-impl", "log4j-slf4j18-impl", "log4j-slf4j2-impl", "log4j-to-slf4j", "log4j-to-jul"],
    ...["log4j-jul", "log4j-jcl", "log4j-jpl", "log4j-1.2-api"],
  ],
  "org.tinylog": ["tinylog-impl", "slf4j-tinylog"],
  "org.jboss.slf4j": ["slf4j-jboss-logmanager"],
};

export const LOGGING_BACKENDS = Object.entries(BY_GROUP).flatMap(([group, names]) =>
  names.map((name) => `${group}:${name}`),
);

export function isLoggingBackend(coordinates: Coordinates): boolean {
  return LOGGING_BACKENDS.some((pattern) => matchesArtifact(pattern, coordinates));
}
