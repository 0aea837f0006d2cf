namespace Belfry.Server.Configuration.Sources;

/// <summary>Reads the files that an operator names.</summary>
internal static class TextFile
{
    /// <param name="path">The file to read.</param>
    /// <param name="complaint">Makes the whole message from a reason such as "does not exist".</param>
    public static byte[] ReadBytes(string path, Func<string, string> complaint)
    {
        try
        {
            return File.ReadAllBytes(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new StartupException(complaint(error switch
            {
                FileNotFoundException or DirectoryNotFoundException => "does not exist",
                _ when Directory.Exists(path) => "is a folder, not a file",
                UnauthorizedAccessException => "cannot be read: permission denied",
                _ => "cannot be read",
            }));
        }
    }
}
