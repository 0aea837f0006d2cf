namespace Belfry.Chat.Hosting;

internal static class Input
{
    /// <summary>A field's text without the space around it. Refuses the request if it is missing or too long.</summary>
    public static string Text(string? value, string field, int maxLength) => value?.Trim() switch
    {
        null or "" => throw new ApiException(StatusCodes.Status400BadRequest, $"The {field} may not be empty."),
        var text when text.Length > maxLength =>
            throw new ApiException(StatusCodes.Status400BadRequest, $"The {field} may have at most {maxLength} characters."),
        var text => text,
    };
}
