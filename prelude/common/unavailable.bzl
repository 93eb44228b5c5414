# The rules that only Meta's prelude has. Using one is an error that says how to get it.

_NAMES = """
android_aar android_app_modularity android_bundle android_instrumentation_apk android_instrumentation_test
android_manifest android_prebuilt_aar apk_genrule apple_app_intents apple_asset_catalog apple_binary apple_bundle
apple_info_plist apple_ipa_package apple_library apple_library_for_distribution apple_macos_bundle apple_metal_library
apple_package apple_provisioning_profile_sources apple_resource apple_resource_bundle apple_resource_dedupe_alias
apple_selective_debugging apple_simulators apple_spm_package apple_static_archive apple_test apple_toolchain
apple_tools apple_universal_executable apple_watchos_bundle apple_xcframework apple_xcuitest core_data_model
csharp_library cxx_genrule cxx_lua_extension cxx_precompiled_header cxx_python_extension cxx_toolchain
cxx_universal_executable cython_library cython_static_extension erlang_app erlang_app_includes erlang_escript
erlang_otp_binaries erlang_release erlang_test exec_platform_marker_constraint external_test_runner gen_aidl git_fetch
go_bootstrap_binary go_exported_library go_stdlib gwt_binary haskell_binary haskell_ghci
haskell_haddock haskell_ide haskell_library haskell_prebuilt_library jar_genrule java_test_runner js_bundle
js_bundle_genrule js_library kotlin_library kotlin_test legacy_toolchain llvm_link_bitcode lua_binary lua_library
ndk_toolchain ocaml_binary ocaml_library ocaml_object ocaml_shared prebuilt_apple_framework prebuilt_cxx_library_group
prebuilt_dotnet_library prebuilt_native_library prebuilt_ocaml_library prebuilt_rust_library
python_bootstrap_binary python_bootstrap_library python_needed_coverage_test python_runtime_bundle resource_group_map
robolectric_test scene_kit_assets swift_toolchain transformation_spec windows_resource worker_tool
"""

_HOW_TO_SWITCH = (
    "To use Meta's, clone https://github.com/facebook/buck2-prelude and set BK_BUNDLED_CELLS=prelude=DIRECTORY"
)

_INSTEAD_OF_INCLUDE_DEFS = (
    "`include_defs` runs Python, which bk does not. Rename the file to NAME.bzl, write `native.` before each rule " +
    'that it calls, and use load("//PATH:NAME.bzl", "SYMBOL")'
)

def unavailable(name: str):
    """A stand-in for a rule or function of Meta's prelude."""

    def _unavailable(*_args, **_kwargs):
        """This is in Meta's prelude, but not in bk's. Calling it fails, and says how to use Meta's."""
        fail("`{}` is not in bk's prelude. {}".format(name, _HOW_TO_SWITCH))

    return _unavailable

def _include_defs(*_args, **_kwargs):
    """Buck 1's way to share code. Calling it fails, and says how to use `load` instead."""
    fail(_INSTEAD_OF_INCLUDE_DEFS)

UNAVAILABLE_RULES = {name: unavailable(name) for name in _NAMES.split()} | {"include_defs": _include_defs}
