// Shows which build this is.

package com.example.hello;

import android.app.Activity;
import android.os.Bundle;
import android.widget.TextView;

public final class HelloActivity extends Activity {
  @Override
  protected void onCreate(Bundle state) {
    super.onCreate(state);
    TextView view = new TextView(this);
    view.setText(getString(R.string.about, BuildConfig.VERSION, BuildConfig.DEBUG));
    setContentView(view);
  }
}
