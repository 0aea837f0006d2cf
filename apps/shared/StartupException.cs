namespace Belfry.Apps;

/// <summary>Why the application cannot start, in words for the operator.</summary>
internal sealed class StartupException(string message) : Exception(message);
