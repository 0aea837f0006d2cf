namespace Belfry;

/// <summary>The release that is running. All of Belfry's assemblies share it.</summary>
internal static class BelfryVersion
{
    public static string Text => typeof(BelfryVersion).Assembly.GetName().Version!.ToString(3);
}
