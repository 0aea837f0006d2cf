namespace Belfry.Apps;

internal static class PastedSecret
{
    /// <summary>A secret without the space that copying left around it. One that would then be too short is meant as it is.</summary>
    public static string Trim(string secret, int shortest) => secret.Trim() is var trimmed && trimmed.Length >= shortest ? trimmed : secret;
}
